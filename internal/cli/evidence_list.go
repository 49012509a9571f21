package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"example.com/sealgate/internal/ledger/delivery"
	"example.com/sealgate/internal/ledger/evidence"
)

// tableLimit is how many entries a table shows unless it is told otherwise.
const tableLimit = 50

type evidenceListCommand struct {
	Signer     string         `placeholder:"ID" help:"A signer's name, one attribute of its subject such as CN=Anna, or a key's fingerprint."`
	Since      moment         `placeholder:"TIME" help:"From this date, RFC 3339 time or age (90m, 7d)."`
	Until      moment         `placeholder:"TIME" help:"Before this date, time or age."`
	Path       string         `placeholder:"PREFIX" help:"How the request's path begins."`
	Text       string         `placeholder:"TEXT" help:"Text in the body, the target or a header, as sent or decoded."`
	Field      []string       `placeholder:"NAME=VALUE" sep:"none" help:"An exact value: of a JSON member or an XML element or attribute at any depth, a parameter or a header. May be repeated."`
	Delivery   delivery.State `enum:",in_flight,answered,unknown,not_delivered" default:"" placeholder:"STATE" help:"What became of the request: in_flight, answered, unknown or not_delivered."`
	Limit      *int           `placeholder:"N" help:"Only the newest N, or 0 for all. By default 50, and all with --json."`
	JSON       bool           `name:"json" help:"Print one line of JSON for each entry."`
	ConfigFlag configFlag     `embed:""`
}

func (*evidenceListCommand) Help() string {
	return examples("evidence list --signer payer --since 7d", "evidence list --field transferId=t-20871 --json")
}

// describeSummary describes an entry's message in a few words.
func describeSummary(l evidence.Summary) string {
	text := cmp.Or(l.Note, l.Method+" "+l.Path)
	if l.Status != 0 {
		text = fmt.Sprintf("%d to %s", l.Status, text)
	}
	if l.UpstreamStatus != 0 {
		text += fmt.Sprintf(" (%s %d)", l.Delivery, l.UpstreamStatus)
	} else if l.Delivery != "" {
		text += " (" + string(l.Delivery) + ")"
	}
	if l.Replay {
		text += " (replay)"
	}
	if l.Failure != "" {
		text += " (" + string(l.Failure) + ")"
	}
	if l.Pruned {
		text += " (pruned)"
	}
	return printable(text)
}

func describeHits(hits []evidence.Field) string {
	texts := make([]string, len(hits))
	for i, hit := range hits {
		texts[i] = hit.Name + "=" + hit.Value
	}
	return printable(strings.Join(texts, "; "))
}

func (e *evidenceListCommand) Run(c *console) error {
	query := evidence.Query{
		Signer: e.Signer, Since: e.Since.Time, Until: e.Until.Time, Path: e.Path, Text: e.Text, Delivery: e.Delivery,
	}
	for _, text := range e.Field {
		name, value, ok := strings.Cut(text, "=")
		if !ok || name == "" {
			return fmt.Errorf("--field takes NAME=VALUE; to look for %.40q under any name, use --text", text)
		}
		query.Fields = append(query.Fields, evidence.Field{Name: name, Value: value})
	}
	switch {
	case e.Limit != nil && *e.Limit < 0:
		return errors.New("--limit is negative; give 0 for all")
	case e.Limit != nil:
		query.Limit = *e.Limit
	case !e.JSON:
		query.Limit = tableLimit
	}
	return e.ConfigFlag.withLog(c, func(log *evidence.Log) error {
		if query.ReadsBodies() {
			pruned, err := log.PrunedBefore(c.ctx)
			if err != nil {
				return err
			}
			if pruned.After(query.Since) {
				c.note("bodies from before " + formatTime(pruned) + " were pruned, and cannot be searched")
			}
		}
		if !e.JSON {
			return e.printTable(c, log, query)
		}
		out, buffered := bufio.NewWriter(c.stdout), *c
		buffered.stdout = out
		err := log.List(c.ctx, query, c.progress("searching"), func(entry evidence.Listed) error {
			return printJSON(&buffered, entry.Summary())
		})
		return errors.Join(err, out.Flush())
	})
}

func (e *evidenceListCommand) printTable(c *console, log *evidence.Log, query evidence.Query) error {
	table, count := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0), 0
	err := log.List(c.ctx, query, c.progress("searching"), func(entry evidence.Listed) error {
		count++
		heading, hits := "ID\tTIME\tKIND\tSCHEME\tSIGNER\tMESSAGE", ""
		if len(entry.Hits) > 0 {
			heading, hits = heading+"\tHIT", "\t"+describeHits(entry.Hits)
		}
		if count == 1 {
			fmt.Fprintln(table, heading)
		}
		l := entry.Summary()
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", l.ID, formatTime(l.Time), printable(string(l.Kind)),
			cmp.Or(printable(strings.Join(l.Schemes, "+")), "-"),
			cmp.Or(printable(strings.Join(l.Signers, "; ")), "-"), describeSummary(l)+hits)
		if count%10_000 == 0 { // a table is held until it is flushed
			return table.Flush()
		}
		return nil
	})
	if err = errors.Join(err, table.Flush()); err != nil {
		return err
	}
	if count == 0 {
		c.note("no entry matches")
	} else if e.Limit == nil && count == tableLimit {
		c.note(fmt.Sprintf("these are the newest %d; give --limit 0 for all", tableLimit))
	}
	return nil
}
