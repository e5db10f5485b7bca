package main

import "slices"

func largestEntries(all []entry, count int) []entry {
	top := make([]entry, 0, count+1)
	for _, each := range all {
		place := len(top)
		for place > 0 && top[place-1].Cents < each.Cents {
			place--
		}
		if place < count {
			top = slices.Insert(top, place, each)
			top = top[:min(len(top), count)]
		}
	}
	return top
}
