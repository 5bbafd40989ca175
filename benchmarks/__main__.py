import importlib
import os
import sys

PARTS = (
    "waiting",
    "lorenz96",
    "denkf",
    "filters",
    "overheads",
    "own_model",
    "fields",
    "saving",
    "scaling",
    "sweeps",
    "tuning",
    "sizes",
    "checkpoints",
    "kills",
    "qg",
    "gcm",
    "variational",
    "kernels",
    "files",
    "analysis",
    "shared_truths",
    "figures",
)


def main() -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"{', '.join(unknown)} is not a benchmark. There are: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        part = importlib.import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n\n{part.__doc__}\n")
        for number, row in enumerate(part.rows()):
            if not number:
                print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
            print("|", " | ".join(map(str, row.values())), "|", flush=True)


if __name__ == "__main__":
    main()
