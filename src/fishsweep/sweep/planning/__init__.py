"""What a study is missing or has out of date, and the batches and jobs that will make it."""
