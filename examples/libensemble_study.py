"""A study driven by libEnsemble with local workers. Needs: pip install ".[gest]" libensemble"""

from libensemble import Ensemble
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

from abpce import PROBLEMS, Study
from abpce_solvers.gest import StudyGenerator, stop_when_done, vocs_of

INPUTS = PROBLEMS["rp8"].inputs


def simulate(point: dict) -> dict:
    x1, x2, x3, x4, x5, x6 = (point[name] for name in INPUTS.names)
    return {"g": x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6}


if __name__ == "__main__":
    study = Study(INPUTS, seed=0, path="libensemble.abpce")
    vocs = vocs_of(study)
    generator = StudyGenerator(vocs, study, exact=False)
    Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=3),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=3),
        alloc_specs=AllocSpecs(alloc_f=stop_when_done),
        exit_criteria=ExitCriteria(sim_max=500),
    ).run()
    print(study.result())
