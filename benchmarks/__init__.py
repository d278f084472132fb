"""Speed and memory beside a peer, and the study of whether assurance comes true."""
