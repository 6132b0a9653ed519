package report

import (
	"bytes"
	"context"
	"image"
	"image/color"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	cdpnetwork "github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

const markup = `</title></pre></svg><img src=x onerror=document.title=1><script>document.title=2</script>`

func startBrowser(t *testing.T) context.Context {
	t.Helper()
	var path string
	for _, name := range []string{"google-chrome", "chromium-browser", "chromium"} {
		if found, err := exec.LookPath(name); err == nil {
			path = found
		}
	}
	if path == "" && os.Getenv("ATMSIM_REQUIRE_ALL") == "1" {
		t.Fatal("Chromium is not on the PATH")
	} else if path == "" {
		t.Skip("Chromium is not on the PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WindowSize(1100, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.StartTimeout(time.Minute))
	ctx, stopClock := context.WithTimeout(context.Background(), 2*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, stopTab := chromedp.NewContext(ctx)
	t.Cleanup(func() {
		stopTab()
		stopBrowser()
		stopClock()
	})
	return ctx
}

func must[T any](t *testing.T, ctx context.Context, action chromedp.Action[T]) T {
	t.Helper()
	value, err := chromedp.Run(ctx, action)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestThePageWorksInABrowser(t *testing.T) {
	folder := t.TempDir()
	ctx := startBrowser(t)
	scenario := "title = '" + markup + "'" + strings.NewReplacer(`"in"`, `"<b>in"`, `"m"`, `"<i>m"`).Replace(sweepScenario)
	page := ForResult(simulate(t, scenario))
	var html bytes.Buffer
	if err := Write(&html, page); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(folder, "page.html")
	if err := os.WriteFile(path, html.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	if err := chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			t.Errorf("the page throws %s", e.ExceptionDetails.Text)
		case *cdpnetwork.EventRequestWillBeSent:
			if url := e.Request.URL; !strings.HasPrefix(url, "data:") && !strings.HasSuffix(url, "page.html") {
				t.Errorf("the page asks for %s", url)
			}
		}
	}); err != nil {
		t.Fatal(err)
	}
	must(t, ctx, chromedp.Navigate("file:///"+strings.TrimPrefix(filepath.ToSlash(path), "/")))

	for expression, want := range map[string]string{
		`document.title`: markup,
		`document.querySelector("h1").textContent`:                                              markup,
		`document.querySelector("h1 + #verdict").textContent`:                                   page.Verdict,
		`document.querySelector("#scenario").textContent`:                                       scenario,
		`document.querySelector("td").textContent`:                                              "<i>m",
		`document.querySelector(".diagram text").textContent`:                                   "<i>m",
		`String(document.querySelectorAll("img, b, i, script").length)`:                         "1",
		`String(document.documentElement.scrollWidth <= innerWidth)`:                            "true",
		`String([...document.querySelectorAll("svg")].filter(s => s.clientHeight > 60).length)`: "6",
	} {
		if got := must(t, ctx, chromedp.Evaluate[string](expression)); got != want {
			t.Errorf("%s is %q, want %q", expression, got, want)
		}
	}
	if !hasCurves(t, must(t, ctx, chromedp.Screenshot(chromedp.CSS(`[data-name^="02"] div`)))) {
		t.Error("the plot on the screen is blank")
	}
	checkSaving(t, ctx, folder, page.Figures()[1].Name)
}

func checkSaving(t *testing.T, ctx context.Context, folder, name string) {
	if _, err := chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder}); err != nil {
		t.Fatal(err)
	}
	save := func(control, format string) []byte {
		must(t, ctx, chromedp.Click(chromedp.CSS(`[data-name="`+name+`"] `+control)))
		for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			if data, _ := os.ReadFile(filepath.Join(folder, name+"."+format)); len(data) > 0 {
				return data
			}
		}
		t.Fatalf("no %s was saved", format)
		return nil
	}
	if svg := save(`[data-save="svg"]`, "svg"); !bytes.Contains(svg, []byte(`xmlns="http://www.w3.org/2000/svg"`)) || !bytes.Contains(svg, []byte("&lt;i&gt;m")) {
		t.Errorf("the SVG is %.200s", svg)
	}
	if pdf := save("a", "pdf"); !bytes.HasPrefix(pdf, []byte("%PDF-")) || !bytes.HasSuffix(pdf, []byte("%%EOF\n")) {
		t.Errorf("the PDF is %.20q", pdf)
	}
	if !hasCurves(t, save(`[data-save="png"]`, "png")) {
		t.Error("the PNG is blank")
	}
}

// hasCurves looks for the first colour of the palette.
func hasCurves(t *testing.T, data []byte) bool {
	t.Helper()
	picture, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	for at := (image.Point{}); at.Y < picture.Bounds().Max.Y; at.Y++ {
		for at.X = 0; at.X < picture.Bounds().Max.X; at.X++ {
			if color.NRGBAModel.Convert(picture.At(at.X, at.Y)) == palette()[0].color {
				return true
			}
		}
	}
	return false
}
