package analytic

import (
	"context"
	"errors"
	"testing"
)

func TestAwaitLeavesALongStepBehind(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	if err := await(ctx, func() { cancel(); <-t.Context().Done() }); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestAwaitPassesOnAPanic(t *testing.T) {
	defer func() {
		if fault := recover(); fault != "singular" {
			t.Errorf("recovered %v", fault)
		}
	}()
	_ = await(t.Context(), func() { panic("singular") })
}
