package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/irscp/irscp/egress"
	"github.com/irscp/irscp/irscp/views"
	"github.com/irscp/irscp/ranking"
)

const (
	measurementsPath    = "/v1/measurements/{source}"
	measurementsExample = `{"ttl": "60s", ` +
		`"measurements": [{"exit": "transit-a", "latency_ms": 12.5, "loss_percent": 0.1}]}`
)

var sourceName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,62}$`)

// measurements keeps what programs have measured, in memory, for the optimizer to read.
type measurements struct {
	*handler
	mu      sync.Mutex
	sources map[string]views.MeasurementSource
}

type sourceInput struct {
	Source string `path:"source" doc:"a name for the program that measures"`
}

func (h *handler) registerMeasurements() {
	m := &measurements{handler: h, sources: map[string]views.MeasurementSource{}}
	register(h, huma.Operation{
		OperationID: "list-measurements", Method: http.MethodGet, Path: "/v1/measurements",
		Summary: "Give the exits' latency and loss, by source",
	}, m.list)
	register(h, huma.Operation{
		OperationID: "put-measurements", Method: http.MethodPut, Path: measurementsPath,
		Summary: "Keep one source's measurements of the exits for a while", Errors: []int{403, 408, 413, 415, 422, 503},
	}, m.put)
	register(h, huma.Operation{
		OperationID: "delete-measurements", Method: http.MethodDelete, Path: measurementsPath,
		Summary: "Take back one source's measurements", Errors: []int{403, 404},
	}, m.delete)
	h.api.OpenAPI().Paths[measurementsPath].Put.RequestBody = jsonBody[views.MeasurementReport](h)
}

// lock also drops what has expired.
func (m *measurements) lock() {
	m.mu.Lock()
	maps.DeleteFunc(m.sources, func(_ string, s views.MeasurementSource) bool { return time.Now().After(s.Expires) })
}

func (m *measurements) list(context.Context, *struct{}) (*reply[views.MeasurementList], error) {
	m.lock()
	defer m.mu.Unlock()
	sources := mapped(slices.Sorted(maps.Keys(m.sources)), func(name string) views.MeasurementSource {
		return m.sources[name]
	})
	return replyWith(views.MeasurementList{Sources: sources}), nil
}

func (m *measurements) delete(_ context.Context, in *sourceInput) (*struct{}, error) {
	m.lock()
	defer m.mu.Unlock()
	name := strings.ToLower(in.Source)
	if _, held := m.sources[name]; !held {
		return nil, refuse(views.ReasonNotFound, "there are no measurements from %.100q", in.Source)
	}
	delete(m.sources, name)
	return nil, nil
}

func (m *measurements) put(ctx context.Context, in *sourceInput) (*struct{}, error) {
	name := strings.ToLower(in.Source)
	if !sourceName.MatchString(name) {
		return nil, refuse(views.ReasonInvalid,
			"%.100q is not a source's name: use up to 63 of a-z, 0-9, '-', '_' and '.'", in.Source)
	}
	report, err := readJSON[views.MeasurementReport](ctx, measurementsExample)
	if err != nil {
		return nil, err
	}
	if err := m.check(report); err != nil {
		return nil, err
	}
	m.lock()
	defer m.mu.Unlock()
	if _, held := m.sources[name]; !held && len(m.sources) == views.MaxMeasurementSources {
		return nil, refuse(views.ReasonTooLarge,
			"%d sources have measurements here, which is the limit: reuse a name, or delete one", len(m.sources))
	}
	now := time.Now().UTC()
	m.sources[name] = views.MeasurementSource{
		Name: name, Author: callerOf(ctx).Name, Measurements: report.Measurements,
		Updated: now, Expires: now.Add(cmp.Or(time.Duration(report.TTL), views.DefaultMeasurementTTL)),
	}
	return nil, nil
}

// check also spells the names as the network file does.
func (m *measurements) check(report views.MeasurementReport) error {
	switch {
	case report.Measurements == nil:
		return refuse(views.ReasonInvalid, "the body has no measurements: write %s", measurementsExample)
	case len(report.Measurements) > views.MaxMeasurements:
		return refuse(views.ReasonTooLarge, "there are %d measurements; the limit is %d",
			len(report.Measurements), views.MaxMeasurements)
	case time.Duration(report.TTL) > views.MaxMeasurementTTL:
		return refuse(views.ReasonInvalid, "the ttl must be at most %s: repeat a report to keep it",
			ranking.Duration(views.MaxMeasurementTTL))
	}
	network, classes, seen := m.server.Network(), map[string]string{"": ""}, map[[2]string]int{}
	for _, class := range m.server.Config().Optimize.Classes {
		classes[strings.ToLower(class.Name)] = class.Name
	}
	for i := range report.Measurements {
		item := &report.Measurements[i]
		if err := checkMeasurement(item, network, classes); err != nil {
			return refuse(views.ReasonInvalid, "measurement %d: %v", i+1, err)
		}
		subject := [2]string{item.Exit, item.Class}
		if first := seen[subject]; first != 0 {
			return refuse(views.ReasonInvalid, "measurement %d has the exit and class of measurement %d", i+1, first)
		}
		seen[subject] = i + 1
	}
	return nil
}

func checkMeasurement(item *views.Measurement, network *egress.Network, classes map[string]string) error {
	id, known := network.FindEgress(item.Exit)
	if !known || id == egress.Blackhole || id.IsOrigin() {
		ces := slices.DeleteFunc(slices.Clone(network.Links()), func(l egress.Link) bool { return l.ID.IsOrigin() })
		return fmt.Errorf("unknown CE %.100q%s", item.Exit, suggestLink(item.Exit, ces))
	}
	class, known := classes[strings.ToLower(strings.TrimSpace(item.Class))]
	outside := func(value *float64, most float64) bool { return value != nil && (*value < 0 || *value > most) }
	switch {
	case !known:
		return fmt.Errorf("unknown class %.100q%s",
			item.Class, suggest(item.Class, slices.Sorted(maps.Values(classes))[1:]))
	case item.LatencyMs == nil && item.LossPercent == nil:
		return errors.New("it has neither latency_ms nor loss_percent")
	case outside(item.LatencyMs, views.MaxMeasuredLatencyMs):
		return fmt.Errorf("latency_ms must be from 0 to %d", views.MaxMeasuredLatencyMs)
	case outside(item.LossPercent, 100):
		return errors.New("loss_percent must be from 0 to 100")
	}
	item.Exit, item.Class = network.EgressName(id), class
	return nil
}
