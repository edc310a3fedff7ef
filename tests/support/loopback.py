"""The guard that keeps every test on this machine."""

import ipaddress
import socket

strays = []  # the hosts that were tried. Code may swallow the error, so they are also noted


def is_local(host):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost"):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_loopback or address.is_unspecified


def guarded(function, host_of):
    def call(*args, **kwargs):
        if not is_local(host := host_of(*args, **kwargs)):
            strays.append(host)
            raise OSError(f"a test may not reach {host}")
        return function(*args, **kwargs)

    return call


def named(host, *_, **__):
    return host


def addressed(_socket, *args):
    return args[-1][0] if isinstance(args[-1], tuple) else None  # else a file on this machine


def guard(patch):
    for name in ("getaddrinfo", "gethostbyname", "gethostbyname_ex", "gethostbyaddr"):
        patch.setattr(socket, name, guarded(getattr(socket, name), named))
    for name in ("connect", "connect_ex", "sendto"):
        patch.setattr(socket.socket, name, guarded(getattr(socket.socket, name), addressed))
