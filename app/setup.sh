# shellcheck shell=bash
# What app/run, tests/run and tests/bench/run share: installing what is missing, and nothing else. Source it.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)

say() { echo "lockstep: $*" >&2; }

die() {
    say "$@"
    exit 1
}

has() { command -v "$1" >/dev/null; }

as_root() {
    if [[ $(id -u) == 0 ]]; then
        "$@"
    elif has sudo; then
        sudo "$@"
    else
        die "this needs root, and there is no sudo; run as root: $*"
    fi
}

update_package_lists() {
    [[ ${lists_updated:-} ]] || as_root apt-get update -qq >&2
    lists_updated=yes
}

# Installs those of the named Debian packages that are missing.
need_packages() {
    local package missing=()
    if ! has apt-get || ! has dpkg-query; then
        say "this is not Debian; make sure that the like of these packages is installed: $*"
        return
    fi
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing ${missing[*]}"
    update_package_lists
    # Standard input and output belong to the program that runs next.
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" </dev/null >&2
}

need_rust() {
    local wanted found
    wanted=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
    # A toolchain from rustup comes before Debian's, which is older, even in a shell that has not heard of it yet.
    if ! has rustup; then
        export PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    fi
    if ! has cargo; then
        say "installing Rust with rustup"
        need_packages ca-certificates curl
        curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path --profile minimal >&2
    elif ! cargo --version &>/dev/null && has rustup; then
        say "installing a Rust toolchain"
        rustup default stable >&2
    fi
    found=$(cargo --version | cut -d ' ' -f 2)
    if ! printf '%s\n' "$wanted" "$found" | sort --version-sort --check=quiet; then
        die "Rust $wanted or newer is needed, but $(command -v cargo) is $found;" \
            "run 'rustup update stable', or remove that cargo and run this again to get one from rustup"
    fi
}

# Makes the virtual environment $1 with the packages that the file $2 pins.
need_python() {
    local venv=$1 wanted=$2 installed=$1/requirements.txt
    if cmp -s "$wanted" "$installed" && "$venv/bin/python" -c '' 2>/dev/null; then
        return
    fi
    python3 -c 'import ensurepip, venv' 2>/dev/null || need_packages ca-certificates python3 python3-venv
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || die "Python 3.11 or newer is needed"
    say "installing the Python tools in $venv"
    python3 -m venv --clear "$venv"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --requirement "$wanted"
    cp "$wanted" "$installed"
}

# All that building and running the studio needs.
need_studio() {
    local packages=(libgl1 libgl1-mesa-dri libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0 zenity)
    has cc || packages+=(gcc)
    need_packages libc6-dev "${packages[@]}" "$@"
    need_rust
}
