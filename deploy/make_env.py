"""Writes the passwords that docker-compose.yml asks for to `.env`, keeping those already there."""

import os
import re
import secrets
from pathlib import Path

TOP = Path(__file__).resolve().parent.parent


def main() -> None:
    required = re.findall(r"\$\{(\w+):\?", (TOP / "docker-compose.yml").read_text("utf-8"))
    path = TOP / ".env"
    with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+", encoding="utf-8") as file:
        text = file.read()
        present = re.findall(r"^(?:export )?(\w+)=.", text, re.MULTILINE)
        missing = [name for name in dict.fromkeys(required) if name not in present]
        if text and not text.endswith("\n"):
            file.write("\n")
        file.writelines(f"{name}={secrets.token_hex(16)}\n" for name in missing)
    print(f"{path}: {len(missing)} added.")


if __name__ == "__main__":
    main()
