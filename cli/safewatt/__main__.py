from safewatt.main import main

main()
