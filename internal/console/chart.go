package console

import (
	"fmt"
	"time"

	"example.com/edibridge/internal/ledger"
)

const day = 24 * time.Hour

// span is a stretch of time that the chart can show.
type span struct {
	Key, Label string
	period     time.Duration
	periods    int
	// Every so many periods have a label, in this layout.
	every  int
	layout string
}

// spans has the default first.
var spans = []span{
	{"24h", "24 hours", time.Hour, 24, 6, "15:04"},
	{"1h", "60 minutes", 2 * time.Minute, 30, 8, "15:04"},
	{"7d", "7 days", 6 * time.Hour, 28, 7, "Mon 15:04"},
	{"30d", "30 days", day, 30, 8, "2 Jan"},
}

// start is that of the first period. Periods follow the local clock, and the last one holds now.
func (s span) start(now time.Time) time.Time {
	_, offset := now.Local().Zone()
	shift := time.Duration(offset) * time.Second
	return now.Add(shift).Truncate(s.period).Add(-shift - time.Duration(s.periods-1)*s.period).Local()
}

// series are the chart's colours, from the bottom of a bar to its top.
var series = [...]struct {
	Label string
	Tone  tone
}{{"Acknowledged", good}, {"Under way", moving}, {"Overdue", warning}, {"Failed", bad}, {"Cancelled", quiet}}

// chart has its places in percent, so that it stretches and its text does not.
type chart struct {
	Bars   []bar
	Legend []share
	Total  int
	// Top and Middle label the scale.
	Top, Middle int
}

type bar struct {
	X, Width, Centre float64
	// Tick is its label on the axis, if it has one.
	Tick, Period string
	Total        int
	Shares       []share
}

type share struct {
	Label     string
	Tone      tone
	Count     int
	Y, Height float64
}

func sharesOf(counts ...map[ledger.Class]int) (shares []share, total int) {
	byTone := map[tone]int{}
	for _, period := range counts {
		for class, count := range period {
			byTone[toneOf(class.State)] += count
			total += count
		}
	}
	for _, s := range series {
		shares = append(shares, share{Label: s.Label, Tone: s.Tone, Count: byTone[s.Tone]})
	}
	return shares, total
}

// scale returns a round, even number that is at least n.
func scale(n int) int {
	for power := 1; ; power *= 10 {
		for _, top := range []int{2, 4, 6, 8, 10} {
			if top*power >= n {
				return top * power
			}
		}
	}
}

func newChart(s span, start time.Time, periods []map[ledger.Class]int) chart {
	c, highest, slot := chart{}, 0, 100/float64(len(periods))
	c.Legend, c.Total = sharesOf(periods...)
	for i, period := range periods {
		from := start.Add(time.Duration(i) * s.period)
		b := bar{X: (float64(i) + 0.14) * slot, Width: 0.72 * slot, Centre: (float64(i) + 0.5) * slot}
		b.Period = fmt.Sprintf("%s to %s", from.Format("2 Jan 15:04"), from.Add(s.period).Format("15:04"))
		if s.period == day {
			b.Period = from.Format("2 Jan")
		}
		if i%s.every == s.every/2-1 {
			b.Tick = from.Format(s.layout)
		}
		b.Shares, b.Total = sharesOf(period)
		c.Bars, highest = append(c.Bars, b), max(highest, b.Total)
	}
	c.Top = scale(highest)
	c.Middle = c.Top / 2
	for _, b := range c.Bars {
		y := 100.0
		for i := range b.Shares {
			height := 100 * float64(b.Shares[i].Count) / float64(c.Top)
			y -= height
			b.Shares[i].Y, b.Shares[i].Height = y, height
		}
	}
	return c
}
