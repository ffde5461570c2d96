"""What comes beside a matrix: sample sheets, gene sheets and gene sets."""
