from pilotplan.cli import main

main()
