"""What was observed on a bus: one message, many messages as columns, and the packet that stores one."""
