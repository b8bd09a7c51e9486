"""Mounts a FAT volume of the pyboard's size, and makes one if there is none."""


def mount():
    import os
    import sys

    import machine  # noqa: F401 (built in on a pyboard, so its heap is spent before main.py)
    import vfs
    from host import call

    class Flash:
        def readblocks(self, block, buffer):
            call("read_blocks", block, buffer)

        def writeblocks(self, block, buffer):
            call("write_blocks", block, buffer)

        def ioctl(self, operation, argument):
            return call("control_blocks", operation, b"")

    try:
        vfs.mount(vfs.VfsFat(Flash()), "/flash")
    except OSError:
        vfs.VfsFat.mkfs(Flash())
        vfs.mount(vfs.VfsFat(Flash()), "/flash")
    os.chdir("/flash")
    sys.path[:] = "", ".frozen", "/flash", "/flash/lib"


mount()
del mount
