"""A known table in random layouts. Stated, it is read exactly. Guessed, it is read exactly or refused."""

import random
from itertools import product

import pytest

from popbridge import PopbridgeError, describe_table
from popbridge.io.grid import column_letters
from popbridge.tables import TableOptions, read_population
from table_builders import AGES, as_csv, as_xlsx

SEEDS = range(150)
# The headings of age, sex, year and area; the sexes; a total; and how an age is spelled.
LANGUAGES = [
    (["Age", "Sex", "Year", "Region"], ["Males", "Females"], "Total", "{}"),
    (["Leeftijd", "Geslacht", "Jaar", "Regio"], ["M", "V"], "Totaal", "{} jaar"),
    (["Edad", "Sexo", "Año", "Provincia"], ["H", "M"], "Total", "{} años"),
    (["age", "sex", "year", "area"], ["1", "2"], "0", "{}"),
    # Languages that popbridge does not know.
    (["Vanus", "Sugu", "Aasta", "Maakond"], ["Mehed", "Naised"], None, "{}"),
    (["Umri", "Jinsi", "Mwaka", "Mkoa"], ["Me", "Ke"], None, "miaka {}"),
]


class Laid:
    """The people of some areas and years, on one sheet or one for each sex, with the selectors for them."""

    def __init__(self, seed):
        chance = self.chance = random.Random(seed)
        headings, self.sexes, total, spelling = chance.choice(LANGUAGES)
        self.headings = dict(zip(("age", "sex", "year", "area"), headings, strict=True))
        areas = ["Upland", "Shore", "Lake"][: chance.randint(1, 3)]
        years = ["2010", "2020"][: chance.randint(1, 2)]
        ages = [spelling.format(age) for age in AGES]
        self.people = {key: chance.randint(3000, 90_000) for key in product(ages, self.sexes, years, areas)}
        self.area, self.year = chance.choice(areas), chance.choice(years)
        self.right = [[self.people[age, sex, self.year, self.area] for age in ages] for sex in self.sexes]
        self.labels = {"age": ages, "sex": list(self.sexes), "year": years, "area": areas}
        self.split = chance.choice([None, None, None, "sheets", "stacked", "side by side"])
        self.total = total
        if total and total != "0" and chance.random() < 0.5:
            ages.insert(chance.choice([0, len(ages)]), total)
        if total and not self.split and chance.random() < 0.5:
            self.labels["sex"].insert(chance.choice([0, 2]), total)
        names = [
            name
            for name in self.labels
            if name == "age" or len(self.labels[name]) > 1 or chance.random() < 0.5
        ]
        names = [name for name in names if not (self.split and name == "sex")]
        chance.shuffle(names)
        cut = chance.randint(1, len(names))
        self.down, self.across = names[:cut], names[cut:]
        self.is_merged = chance.random() < 0.5
        # The sex joins the age's label, or the widest label of the rows becomes a heading between them.
        beside = next((axis for axis in (self.down, self.across) if {"age", "sex"} <= set(axis)), None)
        self.is_joined = bool(
            beside and total != "0" and total not in self.labels["sex"] + ages and chance.random() < 0.4
        )
        self.has_headings = (
            len(self.down) > 1
            and self.down[0] != "age"
            and not self.is_joined
            and total != "0"
            and chance.random() < 0.4
        )
        self.titles = [["Table 4. Resident people"], []][: chance.randint(0, 2)]
        self.is_turned = chance.random() < 0.3
        self.build()

    def count(self, at):
        at = {"year": self.year, "area": self.area} | at
        parts = [
            [one for one in self.labels[name] if one != self.total] if at[name] == self.total else [at[name]]
            for name in ("age", "sex", "year", "area")
        ]
        return sum(self.people[key] for key in product(*parts))

    def lines(self, names, has_headings):
        """Each line's labels by name (None for a heading), its cells, and the cell that each name is in."""
        own = [
            name for name in names[has_headings:] if not (self.is_joined and name == "sex" and "age" in names)
        ]
        where = {
            name: own.index(name if name in own else "age" if self.is_joined else own[0]) for name in names
        }
        found, before = [], None
        for key in product(*(self.labels[name] for name in names)):
            at = dict(zip(names, key, strict=True))
            if has_headings and (before is None or before[names[0]] != key[0]):
                found.append((None, [key[0], *[""] * (len(own) - 1)]))
                before = None
            cells = []
            for name in own:
                outer = names[: names.index(name) + 1]
                is_same = before and all(before[one] == at[one] for one in outer)
                is_joined = name == "age" and self.is_joined and "sex" in names
                cells.append(
                    f"{at['sex']} {at[name]}" if is_joined else "" if self.is_merged and is_same else at[name]
                )
            found.append((at, cells))
            before = at
        return found, where, own

    def table(self, sex=None):
        """The rows, and each range as (top, left, bottom, right)."""
        rows, down_at, down = self.lines(self.down, self.has_headings)
        columns, across_at, across = self.lines(self.across, False)
        height, width = max(len(across), 1), len(down)
        grid = [
            [""] * width + [cells[row] if across else "n" for _, cells in columns] for row in range(height)
        ]
        grid[-1][:width] = [self.headings[name] for name in down]
        if across and len(across) > 1:
            for row, name in enumerate(across[:-1]):
                grid[row][width - 1] = self.headings[name]
        for at, cells in rows:
            fixed = {"sex": sex} if sex else {}
            grid.append(cells + [self.count(at | other | fixed) if at else "" for other, _ in columns])
        last_row, last_column = len(grid) - 1, len(grid[0]) - 1
        ranges = {name: (height, at, last_row, at) for name, at in down_at.items()}
        ranges |= {name: (at, width, at, last_column) for name, at in across_at.items()}
        ranges["value"] = (height, width, last_row, last_column)
        if self.is_turned:
            grid = list(map(list, zip(*grid, strict=True)))
            ranges = {name: (left, top, right, bottom) for name, (top, left, bottom, right) in ranges.items()}
        return grid, ranges

    def build(self):
        def named(cells, down=0, right=0):
            top, left, bottom, last = cells
            down += len(self.titles) + bool(self.split)
            first = f"{column_letters(left + right)}{top + down + 1}"
            return f"{first}:{column_letters(last + right)}{bottom + down + 1}"

        notes = [[], ["Source: an invented census"]][: self.chance.choice([0, 2])]
        (grid, ranges), (second, _) = (self.table(sex if self.split else None) for sex in self.sexes)
        values = ranges.pop("value")
        stated = {f"{name}_cells": named(cells) for name, cells in ranges.items()}
        male, female = (
            [*self.titles, [sex], *rows] for sex, rows in zip(self.sexes, (grid, second), strict=True)
        )
        self.sheets = None
        if not self.split:
            self.rows = [*self.titles, *grid, *notes]
            stated |= {"value_cells": named(values), "male": self.sexes[0], "female": self.sexes[1]}
        elif self.split == "sheets":
            self.sheets = {"First": male + notes, "Second": female + notes}
            stated |= {"male_cells": f"First!{named(values)}", "female_cells": f"Second!{named(values)}"}
        else:
            # The labels stand in other cells for each sex, which only a layout file can say.
            is_stacked = self.split == "stacked"
            shift = (len(grid) + 2, 0) if is_stacked else (0, len(grid[0]) + 1)
            beside = zip(male[len(self.titles) :], female[len(self.titles) :], strict=True)
            wide = [[*left, *[""] * (shift[1] - len(left)), *right] for left, right in beside]
            self.rows = (
                [*male, [], *female[len(self.titles) :], *notes] if is_stacked else [*self.titles, *wide]
            )
            stated = {"layout": self.layout_file(ranges, values, named, shift)}
        self.stated = stated
        self.choices = {name: getattr(self, name) for name in ("area", "year") if name in ranges}

    def layout_file(self, ranges, values, named, shift):
        text = ""
        for sex, moved in (("male", (0, 0)), ("female", shift)):
            text += f'[[block]]\nvalues = "{named(values, *moved)}"\nconstants.sex = "{sex}"\n'
            for name, cells in ranges.items():
                is_heading = self.has_headings and name == self.down[0]
                text += f'[[block.labels]]\ncells = "{named(cells, *moved)}"\ngives = ["{name}"]\n'
                text += f"headings = {str(is_heading).lower()}\n"
            # A layout file states everything, so it says that these labels hold more than an age.
            text = text.replace('["age"]', '["age", "other"]')
        return text

    def saved(self, folder):
        path = folder / "table"
        as_workbook = self.sheets or self.chance.random() < 0.2
        path.write_bytes(
            as_xlsx(**(self.sheets or {"Sheet": self.rows})) if as_workbook else as_csv(self.rows)
        )
        if "layout" in self.stated:
            (folder / "stated.toml").write_text(self.stated["layout"])
            self.stated["layout"] = folder / "stated.toml"
        return path


def people_in(path, **options):
    table = read_population(path, TableOptions(**options))
    return [table.male.tolist(), table.female.tolist()]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stated_layout_is_read_exactly_and_so_is_the_same_once_saved(tmp_path, seed):
    laid = Laid(seed)
    path = laid.saved(tmp_path)
    assert people_in(path, **laid.stated, **laid.choices) == laid.right
    describe_table(path, TableOptions(**laid.stated, **laid.choices)).save_layout(tmp_path / "saved.toml")
    assert people_in(path, layout=tmp_path / "saved.toml") == laid.right


@pytest.mark.parametrize("seed", SEEDS)
def test_a_guessed_layout_is_read_exactly_or_refused(tmp_path, seed):
    laid = Laid(seed)
    path = laid.saved(tmp_path)
    found = describe_table(path, TableOptions(**laid.choices), kind="population")
    if found.faults:
        with pytest.raises(PopbridgeError):
            people_in(path, **laid.choices)
    else:
        assert people_in(path, **laid.choices) == laid.right
        assert people_in(f"{path}#{found.selectors}") == laid.right
