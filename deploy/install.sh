#!/usr/bin/env bash
# Installs or upgrades aureole as a systemd service. It starts nothing and overwrites no settings.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: install.sh [--prefix DIR] [--root DIR]

  --prefix DIR  where the program goes (default: /opt/aureole, under --root if that is given)
  --root DIR    a trial: put the files under DIR, and leave users and services alone

PYTHON names the interpreter, 3.11 or later (default: python3).
END
}

refuse() {
    echo "install.sh: $1" >&2
    exit 2
}

read_options() {
    root="" prefix=""
    while (($#)); do
        case $1 in
        -h | --help) usage && exit ;;
        --prefix | --root)
            [[ -n ${2:-} ]] || refuse "$1 needs a folder"
            printf -v "${1#--}" %s "$(realpath -ms -- "$2")"
            shift 2
            ;;
        *) refuse "unknown option $1; see --help" ;;
        esac
    done
    prefix=${prefix:-$root/opt/aureole}
    # It is written into a unit, where spaces, $ and % have meanings.
    [[ $prefix =~ ^[A-Za-z0-9_./+-]+$ ]] || refuse "the prefix may hold only letters, digits and _./+-"
}

check_python() {
    "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        refuse "$python is not Python 3.11 or later with venv; install python3-venv, or set PYTHON"
}

check_system() {
    ((EUID == 0)) || refuse "run it as root, or try it out with --root DIR"
    [[ -d /run/systemd/system ]] || refuse "systemd is not running here; try it out with --root DIR"
    local path
    for path in "$prefix" "$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))')"; do
        [[ ! $path =~ ^/(home|root|tmp)/ ]] || refuse "the service cannot see $path; use /opt or /usr"
    done
    ! systemctl is-active --quiet aureole || refuse "aureole is running; first: systemctl stop aureole"
}

install_program() {
    "$python" -m venv "$prefix"
    local pip=("$prefix/bin/python" -m pip install --quiet --disable-pip-version-check
        --constraint "$source/requirements.lock")
    "${pip[@]}" "${source}[postgres]"
    # It declares dbus-python and bottle, imports neither, and the first would need a compiler.
    "${pip[@]}" --no-deps --only-binary :all: pyindi-client ||
        echo "install.sh: pyindi-client could not be installed, so only Alpaca devices will work" >&2
    "$prefix/bin/aureole" --help >/dev/null
}

install_files() {
    local units=$root/etc/systemd/system settings=$root/etc/aureole unit
    mkdir -p "$units"
    for unit in aureole.service aureole-indiserver.service; do
        sed "s|/opt/aureole|$prefix|g" "$source/deploy/$unit" >"$units/$unit"
    done
    install -m 755 "$source/deploy/aureole-indiserver" "$prefix/bin"
    install -D -m 644 "$source/deploy/sysusers.conf" "$root/etc/sysusers.d/aureole.conf"
    # systemd would make it at the first start, but `aureole check` comes before that.
    mkdir -p "$root/var/lib/aureole"
    # Passwords go in here.
    install -d -m 750 "$settings"
    install -D -m 644 -t "$settings/examples" "$source"/deploy/examples/*
    [[ -e $settings/indiserver.env ]] || install -m 644 "$settings/examples/indiserver.env" "$settings"
    if [[ ! -e $settings/environment ]]; then
        (umask 077 && echo "AUREOLE_API_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')" \
            >"$settings/environment")
    fi
}

register() {
    systemd-sysusers /etc/sysusers.d/aureole.conf
    chgrp aureole /etc/aureole
    chown aureole: /var/lib/aureole
    systemctl daemon-reload
}

source=$(dirname "$(dirname "$(realpath "$0")")")
python=${PYTHON:-python3}
read_options "$@"
check_python
[[ -n $root ]] || check_system
install_program
install_files
[[ -n $root ]] || register

cat <<END
Installed in $prefix. The dashboard's token is in $root/etc/aureole/environment. Next:
  1. For INDI, name the drivers in $root/etc/aureole/indiserver.env, then:
     systemctl enable --now aureole-indiserver
  2. Write $root/etc/aureole/aureole.toml, starting from $root/etc/aureole/examples.
  3. sudo -u aureole $prefix/bin/aureole check --config $root/etc/aureole/aureole.toml --data $root/var/lib/aureole
  4. systemctl enable --now aureole
END
