"""Whatever came before, one plain run ends in the bytes of a clean run, and no solve is lost."""

import os
import random
import shutil
import subprocess
import time

import pytest

from pipeline.project import SQUARES_OFF

STEPS = 16
FLAGS = [
    ["--touch"],
    ["--touch", "--forceall"],
    ["--rerun-triggers", "mtime"],
    ["--no-hooks"],
    ["--until", "solve"],
    ["--forcerun", "mesh"],
    ["results/errors.csv"],
    ["--workflow-profile", "none", "--ignore-incomplete"],
]
# Stands for an edit of the library that changes the numbers.
SKEW = (
    "from prvem.skew import SKEW; file = Path(result_file); result = json.loads(file.read_text());"
    "result['methods']['PRVEM1']['ndof'] += SKEW; file.write_text(json.dumps(result))"
)


class User:
    """Each public method is something that a user does."""

    def __init__(self, project, seed, backup):
        self._project, self._random, self._backup = project, random.Random(seed), backup
        project.hook(after=SKEW)
        self.edit_the_library()
        self.edit_the_mesh()
        self.edit_the_configuration()
        self.run()
        self.back_up()

    def edit_the_library(self):
        text = "SKEW = 0" + " + 1" * self._random.randrange(3)
        (self._project.folder / "src/prvem/skew.py").write_text(text)

    def edit_the_mesh(self):
        """Its time stays the same, as after `cp -p`."""
        file, centre = self._project.folder / "m.off", self._random.choice(["0.4", "0.5", "0.6"])
        file.write_text(SQUARES_OFF.replace("0.5 0.5 0", f"{centre} 0.5 0"))
        os.utime(file, (1e9, 1e9))

    def edit_the_configuration(self):
        experiments = {
            name: {"problem": "potential3", "meshes": "m.off", "viscosities": [nu]}
            for name in self._random.sample("abc", self._random.randint(1, 2))
            for nu in [self._random.choice([1, 0.5])]
        }
        self._project.configure(**experiments)

    def run(self, *flags):
        before = self._stored()
        self._project.run(*flags)
        assert before <= self._stored()

    def run_with_flags(self):
        self.run(*self._random.choice(FLAGS))

    def run_and_kill(self):
        """Once so many logs and receipts have been written."""
        before, written, count = self._stored(), self._written(), self._random.randint(1, 4)
        process = self._project.start(start_new_session=True, stdout=subprocess.DEVNULL)
        while process.poll() is None and len(self._written() - written) < count:
            time.sleep(0.01)
        if process.returncode is None:
            self._project.kill(process)
        assert before <= self._stored()

    def back_up(self):
        shutil.rmtree(self._backup, ignore_errors=True)
        shutil.copytree(self._project.results, self._backup)

    def restore(self):
        """In place of the results or over them, with the old times or new ones."""
        if self._random.random() < 0.5:
            shutil.rmtree(self._project.results)
        copy = self._random.choice([shutil.copy, shutil.copy2])
        shutil.copytree(self._backup, self._project.results, copy_function=copy, dirs_exist_ok=True)

    def lose_snakemakes_folder(self):
        shutil.rmtree(self._project.folder / ".snakemake", ignore_errors=True)

    def damage_a_file(self):
        patterns = ["*.csv", "tex/*", "meshes/*", "store/solves/*", "store/meshes/*"]
        files = [f for pattern in patterns for f in self._project.results.glob(pattern)]
        file = self._random.choice(sorted(files))
        if self._random.random() < 0.5:
            file.unlink()
        else:
            os.truncate(file, file.stat().st_size // 2)

    def _stored(self):
        return {*self._project.solves(), *self._project.results.glob("store/meshes/[!.]*.npz")}

    def _written(self):
        files = [*self._project.results.glob("logs/**/*.log")]
        files += self._project.results.glob("store/receipts/*/[!.]*")
        return {(file, _time(file)) for file in files}


def _time(file):
    try:
        return file.stat().st_mtime_ns
    except FileNotFoundError:
        return None


@pytest.mark.parametrize("seed", range(int(os.environ.get("PRVEM_SEQUENCES", 2))))
def test_a_random_sequence_ends_in_the_bytes_of_a_clean_run(built, tmp_path, seed):
    user = User(built, seed, tmp_path / "backup")
    habits = [name for name in vars(User) if name[0] != "_"] + ["run_with_flags", "run_and_kill"]
    dice = random.Random(seed)
    for habit in dice.sample(habits + dice.choices(habits, k=STEPS - len(habits)), STEPS):
        print(habit)
        getattr(user, habit)()
    user.run()

    clean = built.copy(tmp_path / "clean")
    for folder in ("results", ".snakemake"):
        shutil.rmtree(clean.folder / folder)
    clean.run()
    assert built.shown() == clean.shown()
    assert built.run("all", "prune").jobs == {"prune": 1}
    ours, theirs = built.contents(), clean.contents()
    meshes = {name: held for name, held in theirs.items() if name.endswith(".npz")}
    assert meshes.items() <= ours.items()
    solves = [{name for name in each if name.startswith("store/solves")} for each in (ours, theirs)]
    assert solves[0] == solves[1]
