package text

import "strconv"

// Ranges joins the runs in a rising list: 1, 2, 3, 7 gives "1-3", "7".
func Ranges(numbers []int) (ranges []string) {
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		text := strconv.Itoa(numbers[0])
		if n > 1 {
			text += "-" + strconv.Itoa(numbers[n-1])
		}
		ranges, numbers = append(ranges, text), numbers[n:]
	}
	return ranges
}
