"""Writes position.png: the first worksheet of the position that samples/day gives.

It needs LibreOffice Calc, Poppler's pdftoppm, and the font Calibri or Carlito.
"""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).resolve().parent
XMLTOOLS = [sys.executable, "-m", "xmltools"]
DOTS_PER_INCH = 132
# In pixels.
MARGIN = 20
FOOTER = 100


def run(command: list[str], folder: Path, exit_code: int = 0) -> bytes:
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode != exit_code:
        output = (done.stdout + done.stderr).decode(errors="replace")
        sys.exit(f"{output}{shlex.join(command)} ended with exit code {done.returncode}")
    return done.stdout


def build_workbook(folder: Path) -> Path:
    """Follow the guide's day. Its order gives the offers the ids that the trades name."""

    def xmltools(arguments: str, at: str, *more: str, exit_code: int = 0) -> None:
        run([*XMLTOOLS, *arguments.split(), "--at", at, *more], folder, exit_code)

    def build_and_send(arguments: str, at: str, reject: int | None = None) -> None:
        sandbox = [*XMLTOOLS, "sandbox", "gme", "--dir", "gme", "--at", at]
        if reject:
            sandbox += ["--reject", str(reject)]
        xmltools(f"build {arguments}", at)
        xmltools("send", at, "--via", shlex.join(sandbox), exit_code=1 if reject else 0)

    shutil.copytree(DOCS.parent / "samples" / "day", folder, dirs_exist_ok=True)
    build_and_send("lts-offer offers.csv", "2027-04-02T15:30", reject=3)
    xmltools("reconcile sent --rejected rejected.xlsx", "2027-04-02T15:40", exit_code=1)
    build_and_send("lts-offer rejected.xlsx", "2027-04-02T16:00")
    build_and_send("lts-program program.csv", "2027-04-02T16:01")
    build_and_send("lts-program program-revised.csv --changes-from", "2027-04-03T09:00")
    xmltools("position sent --trades trades.csv -o position.xlsx", "2027-04-03T11:30")
    return folder / "position.xlsx"


def print_to_pdf(workbook: Path) -> Path:
    # With a profile of its own, the user's settings and open windows do not matter.
    profile = f"-env:UserInstallation={workbook.with_name('profile').as_uri()}"
    run(["soffice", profile, "--headless", "--convert-to", "pdf", workbook.name], workbook.parent)
    return workbook.with_suffix(".pdf")


def render_first_page(pdf: Path, *options: str) -> bytes:
    return run(
        ["pdftoppm", "-singlefile", "-r", str(DOTS_PER_INCH), *options, pdf.name], pdf.parent
    )


def crop_options(pdf: Path) -> list[str]:
    """Find the part of the first page that is not white, above its footer."""
    _, size, _, pixels = render_first_page(pdf, "-gray").split(b"\n", 3)
    width = int(size.split()[0])
    rows = [pixels[start : start + width] for start in range(0, len(pixels), width)]
    rows = rows[:-FOOTER]
    inked = [number for number, row in enumerate(rows) if row.strip(b"\xff")]
    left = width - max(len(row.lstrip(b"\xff")) for row in rows) - MARGIN
    right = max(len(row.rstrip(b"\xff")) for row in rows) + MARGIN
    top = inked[0] - MARGIN
    bottom = inked[-1] + MARGIN
    return f"-x {left} -y {top} -W {right - left} -H {bottom - top}".split()


def main() -> None:
    for program, package in (("soffice", "libreoffice-calc"), ("pdftoppm", "poppler-utils")):
        if shutil.which(program) is None:
            sys.exit(f"{program} is not installed. On Debian, it is in the package {package}.")
    with TemporaryDirectory() as folder:
        pdf = print_to_pdf(build_workbook(Path(folder)))
        picture = render_first_page(pdf, "-png", *crop_options(pdf))
    (DOCS / "position.png").write_bytes(picture)


if __name__ == "__main__":
    main()
