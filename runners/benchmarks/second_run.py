"""How soon a small `benchmark.run` starts its first trial, after each of five edits.

python runners/benchmarks/second_run.py
"""

import tempfile
import time
from pathlib import Path

from bbob_noisy_es import benchmark

SOURCE = """
import time
from bbob_noisy_es import Strategy

class Mine(Strategy):
    def prepare(self):
        if self.opts["maxfevals"] <= 200:  # in a trial, and not in the check of its settings
            with open({log!r}, "a") as log:
                print(time.time(), file=log)

    def adapt(self, step):
        step.shift *= {factor}
        return step
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file, log = Path(folder, "mine.py"), Path(folder, "log")
        study = {"functions": 101, "dimensions": 2, "instances": "1-3", "budget": 100}
        for edit in range(6):
            file.write_text(SOURCE.format(log=str(log), factor=1 - edit / 10))
            log.write_text("")
            began = time.time()
            benchmark.run([f"{file}:Mine", "cma"], output=Path(folder, "out"), **study)
            first, whole = min(map(float, log.read_text().split())) - began, time.time() - began
            print(f"Call {edit + 1}: first trial after {first:.2f} s, done after {whole:.2f} s")
