"""Going back to earlier sites."""

import numpy as np
import pytest

import sampler
from tests.helpers import centre, cli, fields_of, read_csv, xy_of

FIRST = {"method": "stratified", "by": "geology", "n": 20, "reserves": 1}


def again(project, keys=None, **options):
    """The sites of a second spec, beside the first."""
    first = project.path.rename(project.folder / "first.yaml")
    project.out.rename(project.folder / "first.out")
    if (log := project.folder / "spec.log.csv").exists():
        log.rename(project.folder / "first.log.csv")
    design = {"method": "revisit", "campaign": first.name} | options
    return project.run(design=design, **(keys or {})).sites.set_index("site_id")


def test_sites_keep_their_names_and_weights_and_clear_the_holes(project):
    first = project.run(design=FIRST)
    first.write()
    cli("mark", project.path, "S003-R1", "collected")
    reserve = [row for row in read_csv(project.out / "reserves.csv") if row["site_id"] == "S003"]
    before = first.sites.set_index("site_id").rename({"S003": "S003-R1"})
    before.loc["S003-R1", ["x", "y"]] = xy_of(reserve)[0]
    after = again(project, offset=3)
    assert after.index.tolist() == before.index.tolist()
    assert np.hypot(after.x - before.x, after.y - before.y).tolist() == pytest.approx(
        [3] * 20, abs=0.02
    )
    assert after.stratum.tolist() == before.stratum.tolist()
    assert after.weight.tolist() == pytest.approx(before.weight.tolist(), rel=1e-4)


def test_renewed_sites_have_new_names_and_stay_in_their_strata(project):
    first = project.run(design=FIRST)
    first.write()
    after = again(project, renew=0.25)
    new = after[after.visit == "new"]
    assert new.index.tolist() == ["S021", "S022", "S023", "S024", "S025"]
    assert new.stratum.tolist() == new.geology.astype(str).tolist()
    assert after.stratum.value_counts().to_dict() == first.sites.stratum.value_counts().to_dict()


def test_a_farms_sites_stay_in_their_fields(project):
    keys = {"area": fields_of(project)}
    project.run(design={"method": "random", "per_field": 4}, **keys).write()
    after = again(project, keys, renew=0.5)
    assert after.field.value_counts().tolist() == [4, 4, 4]
    assert after.weight.sum() == pytest.approx(640)


def test_old_samples_are_revisited_unless_their_ground_is_now_closed(project):
    samples = project.points("old.csv", *centre([3, 20, 8], [18, 19, 35]), id=["a", "b", "c"])
    area = fields_of(project)
    spec = project.write(samples=samples, area=area, design={"method": "revisit"})
    assert sorted(sampler.run(spec).sites.site_id) == ["a", "b", "c"]
    samples = project.points("old.csv", *centre([3, 20, 25], [18, 19, 35]), id=["a", "b", "c"])
    assert len(project.run(samples=samples, area=area, design={"method": "revisit"}).sites) == 2
    assert project.warned("left out: c")


@pytest.mark.slow
def test_a_close_pair_in_one_cell_is_revisited(project):
    x, y = centre([3, 3, 8, 20], [18, 18, 35, 4])
    x += np.array([-3, 3, 0, 0])
    samples = project.points("old.csv", x, y, id=list("abcd"))
    design = {"method": "revisit", "offset": 0, "reserves": 1}
    result = project.run(samples=samples, design=design, report={"formats": ["html"]})
    result.write()
    assert result.sites.x.tolist() == x.tolist()
    assert np.isfinite(list(result.metrics.values())).all()
