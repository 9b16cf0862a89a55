# :3: the line is indented with a tab
defaults:
	path: E1
