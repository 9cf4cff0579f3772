from calbench._cli.main import main

main()
