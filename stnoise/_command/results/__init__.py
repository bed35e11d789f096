"""What a results folder holds, and how it is changed safely."""
