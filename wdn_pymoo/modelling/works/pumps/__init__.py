"""What timetables and level controls of pumps share."""
