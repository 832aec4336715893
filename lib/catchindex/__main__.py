from catchindex.cli import main

main()
