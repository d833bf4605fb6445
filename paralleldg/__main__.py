from paralleldg.cli import main

main()
