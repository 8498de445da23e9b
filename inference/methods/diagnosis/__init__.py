"""Methods that diagnose a patient from segments of needle EMG."""
