package pgcluster

import "syscall"

// confinement puts a process in the chroot, and ends it if this one dies without cleaning up.
func (in install) confinement() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{
		Chroot:     in.root,
		Credential: &syscall.Credential{Uid: uint32(in.uid), Gid: uint32(in.gid)},
		Pdeathsig:  syscall.SIGQUIT,
	}
}
