"""History: the events that every change writes."""
