from evt.cli import main

main()
