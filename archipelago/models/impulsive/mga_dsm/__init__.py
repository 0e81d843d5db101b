"""`mga-dsm` and `leveraging`: legs that coast, burn in deep space, and go on by a Lambert arc."""
