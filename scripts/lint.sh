#!/bin/bash
# Checks the format and lints of every tracked file. Needs the tree that tests/run configures.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/packages.sh lint
scripts/node_modules.sh

# Debian's own, whatever else is on the path.
python=/usr/bin/python3
mapfile -t cxx < <(git ls-files '*.cpp' '*.hpp' '*.c' '*.h' ':!tests/formats/*/*')
mapfile -t shell < <(git grep -lE '^#!/bin/(ba)?sh' -- ':!*.py' ':!*.md')
mapfile -t python_files < <(git ls-files '*.py')
mapfile -t python_sources < <(git ls-files '*.py' ':!tests')
mapfile -t scripts < <(git ls-files '*.js' '*.ts')

clang-format --dry-run --Werror "${cxx[@]}"
shellcheck "${shell[@]}"
$python -m flake8 "${python_files[@]}"
$python -m mypy "${python_sources[@]}"
node_modules/.bin/prettier --check --log-level warn gateway/web/assets/*.{js,css}
node_modules/.bin/tsc --project tests/page
node_modules/.bin/eslint --max-warnings 0 "${scripts[@]}"
scripts/tidy.py build/release
