install_man('dffs.1', 'dffs-chip.1', 'dffs.py.1', 'fsck.dffs.8', 'mkfs.dffs.8', 'mount.dffs.8')
