package console

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/scrubjay-mcp/scrubjay/auth"
	"github.com/scrubjay-mcp/scrubjay/internal/fault"
)

// wholeRecord is a max_chars that the largest record fits, however its text is escaped.
const wholeRecord = 16 << 20

// inCollection adds the tenant and the collection of the address to a call's arguments.
func (v *visit) inCollection(args arguments) arguments {
	args["tenant"], args["collection"] = v.Tenant(), v.query.Get("collection")
	return args
}

// Collection is the one that the address names.
func (v *visit) Collection() string { return cmp.Or(v.query.Get("collection"), defaultCollection) }

// Memory is the address of a page about the memory that this one is about.
func (v *visit) Memory(path string, pairs ...string) string {
	return v.Link(path, append([]string{"collection", v.Collection(), "id", v.query.Get("id")}, pairs...)...)
}

// errGone is fetch's answer where the collection is there and the record is not.
var errGone = fault.New(fault.NotFound, "there is no memory with this id; it may have been deleted, or have expired")

// fetch returns the whole record that the address names.
func (v *visit) fetch() (record, error) {
	var got found
	if err := v.call("memory_get", v.inCollection(arguments{"ids": []string{v.query.Get("id")}, "max_chars": wholeRecord}), &got); err != nil {
		return record{}, err
	}
	if len(got.Records) == 0 {
		return record{}, errGone
	}
	return got.Records[0], nil
}

func showMemory(v *visit) error {
	r, err := v.fetch()
	if err != nil {
		return err
	}
	return v.render("memory", "Memory", r, nil)
}

func deleteMemory(v *visit) error {
	var result struct{ Deleted int64 }
	if err := v.call("memory_delete", v.inCollection(arguments{"ids": []string{v.query.Get("id")}}), &result); err != nil {
		return err
	}
	done := "deleted"
	if result.Deleted == 0 {
		done = "absent"
	}
	return v.redirect(v.Link("", "collection", v.Collection(), "done", done))
}

// draft is what the forms for adding and correcting a memory hold.
type draft struct {
	Collection, ID, Text, Metadata string
	Version                        int64
	// Stored is the record as it is now, where someone else has changed it.
	Stored *record
}

func (v *visit) typedDraft() draft {
	version, _ := strconv.ParseInt(v.form.Get("version"), 10, 64) // one that is missing is a conflict
	return draft{
		Collection: strings.TrimSpace(v.form.Get("collection")), ID: v.form.Get("id"),
		Text: withLineFeeds(v.form.Get("text")), Metadata: strings.TrimSpace(v.form.Get("metadata")), Version: version,
	}
}

// mayChange refuses a form that could only fail once it was filled in.
func (v *visit) mayChange() error {
	if !v.MayWrite(v.Collection()) {
		return fault.New(fault.Forbidden, "you cannot change this collection here: that needs the capability Write, HTTPS or loopback, and a server that is not read-only")
	}
	return nil
}

func showAddForm(v *visit) error {
	if err := v.mayChange(); err != nil {
		return err
	}
	return v.render("add", "Add a memory", draft{Collection: v.Collection()}, nil)
}

func addMemory(v *visit) error {
	d := v.typedDraft()
	d.Collection = cmp.Or(d.Collection, defaultCollection)
	next, err := v.add(d)
	if err != nil {
		return v.render("add", "Add a memory", d, err)
	}
	return v.redirect(next)
}

// add stores a draft, and returns the page to go on to.
func (v *visit) add(d draft) (next string, err error) {
	added := arguments{"text": d.Text}
	if d.ID != "" {
		added["id"], added["if_version"] = d.ID, 0 // so that it replaces nothing
	}
	if d.Metadata != "" {
		if added["metadata"], err = jsonObject("the metadata", d.Metadata); err != nil {
			return "", err
		}
	}
	var result struct {
		Records [1]struct {
			ID, Status string
			SimilarTo  struct{ ID string } `json:"similar_to"`
		}
	}
	err = v.call("memory_upsert", arguments{"tenant": v.Tenant(), "collection": d.Collection, "records": []arguments{added}}, &result)
	if fault.Is(err, fault.Conflict) && d.ID != "" {
		return "", fault.New(fault.Conflict, "a memory has this id already; choose another, or leave it empty")
	}
	stored := result.Records[0]
	if !v.holdsOn(auth.Read, d.Collection) {
		return v.Link("/memory/add", "collection", d.Collection, "done", stored.Status), err
	}
	return v.Link("/memory", "collection", d.Collection, "id", stored.ID, "done", stored.Status, "similar", stored.SimilarTo.ID), err
}
