package transfer

import (
	"os"
	"path/filepath"

	"github.com/git-pkgs/gitignore"
)

// ignoreRules are the .gitignore files that apply to a walk. A nil one ignores nothing.
type ignoreRules struct {
	// top is the folder from which paths are matched: that of the repository, or else of the walk.
	top     string
	matcher *gitignore.Matcher
}

func newIgnoreRules(top string) *ignoreRules {
	const largestFile = 1 << 20
	rules := &ignoreRules{top, gitignore.New("", gitignore.MaxIgnoreFileSize(largestFile))}
	rules.add(filepath.Join(top, ".git", "info", "exclude"), top)
	return rules
}

// ignoreRulesAbove returns the rules of the folders from the top of root's repository down to root's parent.
// If those ignore root itself, they are left out, since the user has asked for that folder by name.
func ignoreRulesAbove(root string) *ignoreRules {
	var above []string
	top := root
	for isMissing(filepath.Join(top, ".git")) {
		if filepath.Dir(top) == top {
			return newIgnoreRules(root)
		}
		top = filepath.Dir(top)
		above = append([]string{top}, above...)
	}
	rules := newIgnoreRules(top)
	for _, folder := range above {
		rules.enter(folder)
	}
	if top != root && rules.match(root, true) {
		return newIgnoreRules(root)
	}
	return rules
}

// enter adds the rules of a folder that the walk has reached.
func (r *ignoreRules) enter(folder string) {
	if r != nil {
		r.add(filepath.Join(folder, ".gitignore"), folder)
	}
}

func (r *ignoreRules) add(file, folder string) {
	if isRegular(file) {
		r.matcher.AddFromFile(file, r.fromTop(folder))
	}
}

func (r *ignoreRules) match(whole string, isFolder bool) bool {
	return r != nil && r.matcher.MatchPath(r.fromTop(whole), isFolder)
}

func (r *ignoreRules) fromTop(whole string) string {
	if whole == r.top {
		return ""
	}
	inside, _ := filepath.Rel(r.top, whole) // it is under top
	return filepath.ToSlash(inside)
}

func isRegular(file string) bool {
	info, err := os.Lstat(file)
	return err == nil && info.Mode().IsRegular()
}
