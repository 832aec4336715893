"""What a review panel asks of an index. Each answer is a data frame; none draws or prints."""
