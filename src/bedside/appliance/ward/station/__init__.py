"""The central station's knowledge of the beds, and its log. The page is in `bedside.ui.web.station`."""
