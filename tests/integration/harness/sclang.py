"""A real sclang that stays up and evaluates code, as it does for an editor."""

import json
import os
import re
import subprocess

from .programs import ROOT, Process, wait_for

QUARK = ROOT / "clients/supercollider"

TO_JSON = r"""
~json = { |x|
    case
    { x.isNil } { "null" }
    { x.isNumber or: { x.isKindOf(Boolean) } } { x.asString }
    { x.isKindOf(Dictionary) } {
        "{" ++ x.keys.asArray.collect { |key| ~json.(key) ++ ":" ++ ~json.(x[key]) }.join(",") ++ "}" }
    { x.isCollection and: { x.isString.not } } { "[" ++ x.as(Array).collect(~json).join(",") ++ "]" }
    { x.asString.replace("\\", "\\\\").replace("\"", "\\\"").replace("\n", " ").quote }
}"""


class Sclang(Process):
    """With a daemon, `p` and Partiald.default are that one. Without `include`, it has no Quark."""

    def __init__(self, folder, daemon=None, include=(QUARK,)):
        self.folder, self.log_path, self.calls = folder, folder / "sclang.log", 0
        (folder / "sclang.yaml").write_text(json.dumps({"includePaths": list(map(str, include))}))
        environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
        if os.geteuid() == 0:
            environment["QTWEBENGINE_CHROMIUM_FLAGS"] = "--no-sandbox"
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(["sclang", "-i", "test", "-l", folder / "sclang.yaml"],
                                            stdin=subprocess.PIPE, stdout=log, stderr=log,
                                            env=environment, cwd=folder, bufsize=0)
        try:
            self.prepare(daemon)
        except AssertionError:
            self.stop()
            raise

    def prepare(self, daemon):
        wait_for(lambda: re.search("Welcome to SuperCollider|ERROR", self.log), "sclang", 60)
        assert not re.search("ERROR|WARNING", self.log), self.log
        self.read = len(self.log)
        self.type(TO_JSON)
        if daemon:
            self.aim_at(daemon)

    def aim_at(self, daemon):
        self(f'p = Partiald("127.0.0.1", {daemon.port}).timeout_(30); Partiald.default = p; 0')

    @property
    def has_ended(self):
        return self.process.poll() is not None

    def type(self, code):
        """Evaluates code outside any routine, without waiting."""
        self.process.stdin.write(code.encode() + b"\x1b")

    def attempt(self, code, clock="SystemClock"):
        """Evaluates code in a routine, and returns its value. What was posted is in `posted`."""
        self.calls += 1
        end, path = f"end of call {self.calls}", self.folder / "value.json"
        self.type(f"""fork({{
            var value = try {{ {code} }} {{ |error| error.errorString.postln; nil }};
            File.use("{path}", "w", {{ |file| file << ~json.(value) }});
            "{end}".postln }}, {clock});""")
        done = re.compile(f"^{end}$|parse failed", re.M)
        wait_for(lambda: self.has_ended or done.search(self.log[self.read:]), code, 60)
        self.posted = self.log[self.read:]
        assert not self.has_ended, f"sclang ended with {self.process.returncode}: {self.posted[:2000]}"
        self.read += len(self.posted)
        assert "parse failed" not in self.posted, self.posted
        return json.loads(path.read_text())

    def __call__(self, code, **options):
        value = self.attempt(code, **options)
        assert not re.search("ERROR|WARNING", self.posted), self.posted[:2000]
        return value

    def finish_playing(self):
        """Waits until the default clock has nothing left to do, and the daemon has done it all."""
        # A routine that waits for an answer is on no clock, hence the second and third look.
        self("""3.do { while { TempoClock.default.queue.size > 1 } { 0.01.wait }; p.sync };
            p.bind { p.sync }; 0""")

    def stop(self):
        self.process.stdin.close()
        return super().stop()
