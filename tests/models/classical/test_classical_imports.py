import os
import subprocess
import sys
from pathlib import Path

import bayesmort as bm

PROGRAM = """
import sys
import bayesmort as bm

data = bm.load_example(sex="male").abridge().select(ages=(50, 89), years=(2000, 2012))
for name in bm.model_names():
    if name.startswith("classical-"):
        bm.model(name, replicates=5).fit(data).forecast(2)
bm.model("classical-li-lee").fit(bm.load_example(by="sex").abridge()).forecast(2).total()
print(sorted({"pymc", "pytensor"} & set(sys.modules)))
"""


def test_classical_models_do_not_wait_for_pymc():
    environment = os.environ | {"PYTHONPATH": str(Path(bm.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)
    assert printed.strip() == "[]"
