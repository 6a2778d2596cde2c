package drill

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"
)

//go:embed page.html
var pageTemplate string

// Sizes are in the picture's units.
const (
	plotWidth, plotHeight = 880, 200
	labelRoom             = 55
	// An event's marker is markerSpacing wide; those that would overlap go to another row.
	markerSpacing, maxMarkerRows = 20, 8
	// Each axis has at most this many steps.
	timeSteps, rateSteps = 10, 4
)

// chart is a result, placed in the plot.
type chart struct {
	Result
	ViewBox string
	// The three series are outlines of areas.
	AcknowledgedArea, ConfirmedArea, LostArea string
	OutageX, OutageWidth                      float64
	TimeTicks, RateTicks                      []tick
	Markers                                   []marker
}

type tick struct {
	Position float64
	Label    string
}

type marker struct {
	Event
	Number int
	X      float64
	Y      int
	Time   string
}

// WriteHTML writes a page that needs no other file and no script.
func (r Report) WriteHTML(out io.Writer) error {
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	var charts []chart
	for _, result := range r.Results {
		charts = append(charts, newChart(result))
	}
	return page.Execute(out, struct {
		Report
		Charts        []chart
		Width, Height int
	}{r, charts, plotWidth, plotHeight})
}

func newChart(result Result) chart {
	c := chart{Result: result}
	spanMs, perSecond := result.SampleMs*float64(len(result.Samples)), 1000/result.SampleMs
	peak := 1.0
	for _, sample := range result.Samples {
		peak = max(peak, float64(sample.Acknowledged)*perSecond)
	}
	rateStep := roundStep(peak / rateSteps)
	top := math.Ceil(peak/rateStep) * rateStep
	x := func(ms float64) float64 { return tenths(ms / spanMs * plotWidth) }
	y := func(rate float64) float64 { return tenths(plotHeight * (1 - rate/top)) }
	area := func(count func(Counts) int) string {
		var path strings.Builder
		for i, sample := range result.Samples {
			fmt.Fprintf(&path, "V%gH%g", y(float64(count(sample))*perSecond), x(float64(i+1)*result.SampleMs))
		}
		return fmt.Sprintf("M0 %d%sV%[1]dZ", plotHeight, &path)
	}
	c.AcknowledgedArea = area(func(sample Counts) int { return sample.Acknowledged })
	c.ConfirmedArea = area(func(sample Counts) int { return sample.Confirmed })
	c.LostArea = area(func(sample Counts) int { return sample.LostAcknowledged })
	c.OutageX, c.OutageWidth = x(result.OutageStartMs), max(1, x(result.OutageMs))
	for rate := 0.0; rate <= top; rate += rateStep {
		c.RateTicks = append(c.RateTicks, tick{y(rate), grouped(int(rate))})
	}
	for ms := 0.0; ms <= spanMs; ms += roundStep(spanMs / timeSteps) {
		c.TimeTicks = append(c.TimeTicks, tick{x(ms), fmt.Sprintf("%g s", ms/1000)})
	}
	c.placeMarkers(x)
	return c
}

// placeMarkers puts each event in the lowest row that has room, or else in the one that was used longest ago.
func (c *chart) placeMarkers(x func(ms float64) float64) {
	lastInRow := []float64{math.Inf(-1)}
	for i, event := range c.Events {
		row := slices.IndexFunc(lastInRow, func(last float64) bool { return x(event.AtMs)-last >= markerSpacing })
		if row < 0 && len(lastInRow) < maxMarkerRows {
			row, lastInRow = len(lastInRow), append(lastInRow, 0)
		} else if row < 0 {
			row = slices.Index(lastInRow, slices.Min(lastInRow))
		}
		lastInRow[row] = x(event.AtMs)
		c.Markers = append(c.Markers, marker{event, i + 1, x(event.AtMs), -(row + 1) * markerSpacing, fmt.Sprintf("%.3f s", event.AtMs/1000)})
	}
	above := (len(lastInRow) + 1) * markerSpacing
	c.ViewBox = fmt.Sprint(-labelRoom, -above, plotWidth+labelRoom+labelRoom/2, above+plotHeight+labelRoom/2)
}

func tenths(value float64) float64 { return math.Round(value*10) / 10 }

// roundStep returns the first of 1, 2, 5, 10, 20 and so on that is at least the given size.
func roundStep(least float64) float64 {
	for power := 1.0; ; power *= 10 {
		for _, step := range []float64{power, 2 * power, 5 * power} {
			if step >= least {
				return step
			}
		}
	}
}
