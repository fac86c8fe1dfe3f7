"""What is known: securities, calendars, schedules, rulebook versions, publications and motions."""
