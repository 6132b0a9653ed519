package scenarios

import "errors"

// The kinds of bad input that a search over a param must tell apart. Test an *Error for them with errors.Is.
var (
	// ErrNotWhole is a fraction given to a key that counts, such as buffer, count or ports.
	ErrNotWhole = errors.New("not a whole number")
	// ErrOverloaded is an unlimited queue that is sure to grow for ever.
	ErrOverloaded = errors.New("overloaded")
)
