import pytest

# Logs when it starts and when it has finished, like a solver that is worth not running twice.
SOLVER = r"""
read R S < job.inp
echo "$R" >> "$1/started.log"
sleep "${2:-0}"
awk -v r="$R" -v s="$S" 'BEGIN { printf " MARGIN = 0\n MARGIN = %.17e\n", r - s }' | tr e D > job.out
echo "$R" >> "$1/finished.log"
"""
STUDY = r"""{RS}
[model]
command = 'sh {{study}}/solver.sh {{study}} %s'
templates = { "job.inp" = "job.tpl" }
outputs.g = { file = "job.out", pattern = 'MARGIN = *(\S+)' }
%s
[sampling]
size = %d
effort = 0.02
"""


@pytest.fixture
def solver(write):
    """Write s.toml around a shell solver for R − S; `before` is shell code that runs first."""

    def solver(size=8, seconds=0, before="", keys="", more=""):
        write("solver.sh", "read R S < job.inp\n" + before + SOLVER)
        write("job.tpl", "{{R}} {{S}}\n")
        return write("s.toml", STUDY % (seconds, keys, size) + more)

    return solver


@pytest.fixture
def logged(here):
    def logged(what="finished"):
        log = here / f"{what}.log"
        return log.read_text().split() if log.exists() else []

    return logged
