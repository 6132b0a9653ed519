package results

import (
	"fmt"
	"strings"
	"testing"
)

func TestAFileOfEmptyEntriesIsRefusedBeforeItIsDecoded(t *testing.T) {
	for _, shape := range []struct{ around, entry string }{
		{"%s{}", `{"params":{},"metrics":[],"distributions":[],"warnings":[]},`},
		{"%s{}", "{},"}, {"%s{}", "null,"}, {"%s{}", `{"params":{}},`}, {`{"metrics":[%s{}]}`, "{},"}, {`{"warnings":[%s""]}`, `"",`},
	} {
		points := fmt.Sprintf(shape.around, strings.Repeat(shape.entry, 100_000))
		if _, err := ReadJSON([]byte(`{"format":1,"points":[` + points + "]}")); !strings.Contains(fmt.Sprint(err), "not a result file") {
			t.Errorf("%s: got %v", shape.entry, err)
		}
	}
}
