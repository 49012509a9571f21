package cli

import (
	"os"
	"os/exec"
	"runtime"
)

// openInBrowser asks the desktop to show a page, if a person is at one. The caller prints the URL as
// well, so a failure is of no account.
func (c *console) openInBrowser(url string) {
	file, _ := c.stdout.(*os.File)
	if info, err := file.Stat(); err != nil || info.Mode()&os.ModeCharDevice == 0 {
		return
	}
	var opener *exec.Cmd
	switch {
	case runtime.GOOS == "darwin":
		opener = exec.Command("open", url)
	case runtime.GOOS == "windows":
		opener = exec.Command("rundll32", "url.dll,FileProtocolHandler", url)
	case os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != "":
		opener = exec.Command("xdg-open", url)
	default:
		return
	}
	go func() { _ = opener.Run() }()
}
