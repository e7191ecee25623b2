"""SSNAL against ADMM and APG on Gaussian designs of 300k × 8000k."""

from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import grouped, records
from sievekit.experiments.harness.tables import beside_paper, listing
from sievekit.experiments.papers import gcnir
from sievekit.experiments.papers.gcnir_published import SYNTHETIC, SYNTHETIC_EIGENVALUES


def solve(k: float, omega: float, method: str, seed: int, **limits: float) -> Row:
    instance = gcnir.synthetic(k, seed)
    return {"eigenvalue": instance.eigenvalue} | gcnir.run(instance, instance.penalty("P1", omega), method, **limits)


def split(case: Row) -> list[Row]:
    theirs = {"paper_eigenvalue": SYNTHETIC_EIGENVALUES.get(case["k"])}
    return [theirs | solve for solve in gcnir.solves(case, SYNTHETIC.get((case["k"], case["omega"])))]


def present(report: Report) -> str:
    found, columns = records(report, split), {"k": "k"} | beside_paper({"λ_max(AAᵀ)": "eigenvalue"})
    caveat = "The paper does not give the law of the true z, so its counts are comparable only in magnitude."
    instances = listing([runs[0] for runs in grouped(found, ["k"])], columns)
    return "\n\n".join([f"{gcnir.protocol(report)} {caveat}", instances, gcnir.tables(found, {"k": "k", "ω": "omega"})])


EXPERIMENT = Experiment(
    "table1_gcnir",
    "Xu, Lin and Liu, Table 1: nearly isotonic regression on synthetic data",
    solve,
    present,
    over=("k", "omega", "method"),
    default={
        "k": [1, 2, 3, 4, 5],
        "omega": [0.6, 0.7, 0.8, 0.9],
        "method": list(gcnir.METHODS),
        "seed": 0,
        "time_limit": 10800.0,
        "newton_limit": 120.0,
    },
    quick={"k": [0.1], "omega": [0.6, 0.9], "time_limit": 0.1},
    split=split,
    methods=gcnir.METHODS,
)

if __name__ == "__main__":
    main(EXPERIMENT)
