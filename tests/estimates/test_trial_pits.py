"""Trial pits as they are really sampled: at single depths, and by more than one lab."""

import numpy as np
import pytest

import sampler
from sampler import InputError
from tests.helpers import centre, cli, read_csv

LAYERS = ["0-50", "50-100"]
ROWS, COLUMNS = (each.ravel() for each in np.meshgrid([3, 10, 17, 26], [4, 14, 24, 35]))


def pits(project, depths, name="pits.csv", heading="Lead (mg/kg)", part=slice(None), **keys):
    """Lead falls from north to south, and is halved at each depth. It is over 200 in the north."""
    x, y = centre(ROWS[part], COLUMNS[part])
    lead = (900 * np.exp(-ROWS / 8) + COLUMNS)[part]
    names = np.array([f"TP{number}" for number in range(1, 17)])[part]
    columns = {
        "Location": np.tile(names, len(depths)),
        "Depth (m)": np.repeat(depths, len(names)),
        heading: np.concatenate([lead / 2**index for index in range(len(depths))]).round(1),
    }
    return project.points(name, np.tile(x, len(depths)), np.tile(y, len(depths)), **columns) | keys


def done(project, command, **keys):
    result = command(project.write(map={"method": "auto", "folds": 2}, **keys))
    project.warnings = result.warnings
    return result


def limits(project, depth="each", threshold="200", **keys):
    (project.folder / "limits.csv").write_text(f'column,threshold,unit\nLead,"{threshold}",mg/kg\n')
    return {"from": "limits.csv", "depth": depth, **keys}


@pytest.mark.parametrize("depths", [["0.2", "0.5"], ["0", "1.0"], ["0.2-0.3", "0.45-0.65"]])
def test_a_spot_sample_stands_for_the_layer_that_holds_it(project, depths):
    whole = done(
        project, sampler.map, samples=pits(project, ["0-0.5", "0.5-1"]), targets=limits(project)
    )
    keys = {"samples": pits(project, depths, layers=LAYERS), "targets": limits(project)}
    assert done(project, sampler.map, **keys).extent.equals(whole.extent)
    over = done(project, sampler.estimate, **keys).exceedances
    assert set(over.sample_depth) == {f"{depth} m".replace("-", "–") for depth in depths}
    assert set(over.site_id) == {f"TP{n}" for n in (1, 2, 5, 6, 9, 10, 13, 14)}


def test_two_spot_samples_of_one_layer_are_averaged(project):
    samples = pits(project, ["0.1", "0.4"], layers=LAYERS)
    keys = {"samples": samples, "targets": limits(project), "estimate": {"assume": "random"}}
    means = done(project, sampler.estimate, **keys).estimates.query("quantity == 'mean'")
    lead = [float(row["Lead (mg/kg)"]) for row in read_csv(project.folder / "pits.csv")]
    assert means.estimate.item() == pytest.approx(np.mean(lead))


def test_a_sample_in_no_layer_is_refused(project):
    samples = pits(project, ["0.2", "2.8"], layers=LAYERS)
    with pytest.raises(InputError, match=r"pits.csv.*2\.8.*none of the `layers`"):
        done(project, sampler.estimate, samples=samples, targets=limits(project))


@pytest.mark.parametrize("command", [sampler.map, sampler.estimate])
def test_single_depths_are_never_pooled_as_one_layer(project, command):
    with pytest.raises(InputError, match="layers: "):
        done(
            project,
            command,
            samples=pits(project, np.linspace(0.1, 2.9, 15).round(1)),
            targets=limits(project),
        )


def test_a_total_of_thin_layers_says_how_little_it_covers(project):
    result = done(
        project, sampler.map, samples=pits(project, ["0.2-0.3", "0.7-0.8"]), targets=limits(project)
    )
    assert project.warned("only the 20 cm that were sampled within 20–80 cm")
    (total,) = read_csv(result.write() / "extent-totals.csv")
    assert float(total["thickness"]) == 20


def test_results_below_the_targets_depths_are_counted_in_the_headline(project):
    result = done(
        project,
        sampler.estimate,
        samples=pits(project, ["0-0.5", "0.5-1"]),
        targets=limits(project, "0-50"),
    )
    assert len(result.exceedances) == 8
    assert project.warned("16 results of Lead lie outside the depths that were assessed")
    assert project.warned("4 of them are over")


def test_each_lab_may_spell_an_element_its_own_way(project):
    first = pits(project, ["0-0.5"], "a.csv", part=slice(8))
    second = pits(project, ["0-0.5"], "b.csv", "Pb (mg/kg)", part=slice(8, None))
    result = done(project, sampler.estimate, samples=[first, second], targets=limits(project))
    assert result.exceedances.table.tolist() == ["a.csv"] * 4 + ["b.csv"] * 4
    assert project.warned('"Lead" is taken to be the lab\'s "Pb')


def test_a_duplicate_that_is_over_outside_the_outline_is_named(project):
    samples = pits(project, ["0-0.5"])
    path = project.folder / "pits.csv"
    header, *lines = path.read_text().splitlines()
    lines.append(lines[3].replace("TP4", "TP4-DUP").rsplit(",", 1)[0] + ",950")
    path.write_text("\n".join([header.replace("Location", "Sample ID"), *lines]))
    done(project, sampler.map, samples=samples, targets=limits(project))
    assert project.warned("outside even the widest outline, at TP4 (Lead")


def test_a_target_without_a_mean_is_named_beside_those_that_have_one(project):
    samples = pits(project, ["0-0.5", "0.5-1"])
    path = project.folder / "pits.csv"
    path.write_text(path.read_text().replace("622.6", ">500"))
    keys = {"samples": samples, "targets": limits(project), "estimate": {"assume": "random"}}
    done(project, sampler.estimate, **keys)
    assert "No mean could be estimated for Lead 0-50" in cli("estimate", project.path).stdout


def test_a_table_of_limits_can_be_told_its_decimal_mark(project):
    targets = limits(project, threshold="1,100", decimal=".")
    result = done(project, sampler.estimate, samples=pits(project, ["0-0.5"]), targets=targets)
    assert result.exceedances.empty
